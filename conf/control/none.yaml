name: none
_target_: wavemi.evaluation.Control
