name: mlp
_target_: sklearn.neural_network.MLPClassifier
hidden_layer_sizes: [100]
activation: logistic
max_iter: ${by:budget,{full:200,quick:30,smoke:2}}
