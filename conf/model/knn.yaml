name: knn
_target_: sklearn.neighbors.KNeighborsClassifier
n_neighbors: ${by:budget,{smoke:5,default:50}}
