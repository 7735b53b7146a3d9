// Each disease's field given the earlier ones. Their means, which only the prior can tell from the intercepts, are the first row of raw.
matrix correlated_fields_jacobian(matrix raw, matrix Sigma, vector degree, matrix information, matrix residual, matrix mean_precision) {
  int p = cols(raw);
  matrix[p, p] root = cholesky_decompose(Sigma);
  matrix[p, p] mean_root = cholesky_decompose(symmetrize_from_lower_tri(mean_precision));
  matrix[rows(raw), p] phi = rep_matrix(0, rows(raw), p);
  for (d in 1:p) {
    vector[rows(raw)] own = deviations_jacobian(raw[2:, d], degree / square(root[d, d]), information[:, d], residual[:, d] - phi[:, d]);
    phi[:, d:] += own * (root[d:, d]' / root[d, d]);
  }
  jacobian += -sum(log(diagonal(mean_root)));
  return phi + rep_matrix(mdivide_right_tri_low(raw[1], mean_root) - degree' * phi / sum(degree), rows(raw));
}
