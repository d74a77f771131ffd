name: forest
_target_: sklearn.ensemble.RandomForestClassifier
n_estimators: ${by:budget,{smoke:5,default:100}}
max_depth: 20
min_samples_split: 2
min_samples_leaf: 2
