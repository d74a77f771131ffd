# @package _global_
model:
  name: wnn
  _target_: wavemi.models.WaveletNeuralNetwork
  form: ridge  # or product, the published form, whose units underflow with many inputs
  activation: mexican_hat  # mexican_hat, morlet, polywog1, polywog2, polywog3 or sigmoid
  alpha: 5  # 2 x inputs + alpha hidden units
  direct: true  # connect the inputs straight to the outputs too

trainer:
  max_epochs: ${by:budget,{full:100,quick:10,smoke:1}}
  batch_size: 128
  optimizer: sgd
  lr: ${by:few_trials,{crops:0.01,default:0.1}}
  loss: squared_error
  min_change: 1.0e-8
