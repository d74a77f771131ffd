# The model gets the signal, or the transform's output, as it is.
name: none
_target_: wavemi.features.Features
