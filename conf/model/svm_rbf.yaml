name: svm_rbf
_target_: sklearn.svm.SVC
kernel: rbf
C: 1
gamma: scale
