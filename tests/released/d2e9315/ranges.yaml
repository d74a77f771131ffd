features.n_filters: [1, 2, 3]
features.shrinkage: {low: 0.001, high: 0.5, log: true}
