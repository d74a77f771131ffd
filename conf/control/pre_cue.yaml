# Only the signal before the cue.
name: pre_cue
_target_: wavemi.evaluation.PreCue
length: 2.0  # s, at most
