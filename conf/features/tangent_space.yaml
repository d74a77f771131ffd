name: tangent_space
_target_: wavemi.features.TangentSpace
shrinkage: 0.01
