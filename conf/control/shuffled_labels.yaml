# Labels shuffled by trial within each subject. Anything above chance is a leak.
name: shuffled_labels
_target_: wavemi.evaluation.ShuffledLabels
