# Written by python -m experiments.synthetic.tuning
baselines:
  A:
    binned_kmeans:
      cells: 4
    binned_mixture:
      cells: 6
      covariance: diag
      ridge: 0.3
    smoothed_kmeans:
      cells: 14
      bandwidth: 0.045
    smoothed_mixture:
      cells: 10
      bandwidth: 0.06
      covariance: diag
      ridge: 0.3
    root_kmeans:
      cells: 10
      bandwidth: 0.06
      root: true
  A_reduced:
    binned_kmeans:
      cells: 4
    binned_mixture:
      cells: 4
      covariance: diag
      ridge: 0.001
    smoothed_kmeans:
      cells: 10
      bandwidth: 0.045
    smoothed_mixture:
      cells: 10
      bandwidth: 0.045
      covariance: diag
      ridge: 0.03
    root_kmeans:
      cells: 10
      bandwidth: 0.045
      root: true
  B:
    binned_kmeans:
      cells: 8
    binned_mixture:
      cells: 6
      covariance: diag
      ridge: 0.3
    smoothed_kmeans:
      cells: 14
      bandwidth: 0.06
    smoothed_mixture:
      cells: 14
      bandwidth: 0.06
      covariance: diag
      ridge: 0.001
    root_kmeans:
      cells: 10
      bandwidth: 0.045
      root: true
  B_reduced:
    binned_kmeans:
      cells: 6
    binned_mixture:
      cells: 6
      covariance: diag
      ridge: 0.1
    smoothed_kmeans:
      cells: 14
      bandwidth: 0.06
    smoothed_mixture:
      cells: 10
      bandwidth: 0.045
      covariance: diag
      ridge: 0.1
    root_kmeans:
      cells: 14
      bandwidth: 0.045
      root: true
  C:
    binned_kmeans:
      cells: 6
    binned_mixture:
      cells: 8
      covariance: diag
      ridge: 0.3
    smoothed_kmeans:
      cells: 14
      bandwidth: 0.045
    smoothed_mixture:
      cells: 10
      bandwidth: 0.06
      covariance: diag
      ridge: 0.3
    root_kmeans:
      cells: 10
      bandwidth: 0.06
      root: true
  C_reduced:
    binned_kmeans:
      cells: 6
    binned_mixture:
      cells: 8
      covariance: diag
      ridge: 0.3
    smoothed_kmeans:
      cells: 10
      bandwidth: 0.06
    smoothed_mixture:
      cells: 10
      bandwidth: 0.045
      covariance: diag
      ridge: 0.3
    root_kmeans:
      cells: 10
      bandwidth: 0.045
      root: true
