# Our addition to the papers' methods. For some of them, the group few_trials also changes the training.
name: csp
_target_: wavemi.features.SpatialFilter
n_filters: null  # virtual channels; null gives each class one
band: [8, 30]  # Hz, which the virtual channels are limited to; null keeps all
window: [0.5, null]  # s from the cue, to learn from; null is the trial's own start or end
