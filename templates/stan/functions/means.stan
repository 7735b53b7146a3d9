// The fields' means, which only the prior can tell from the intercepts. Their precision is within * Lambda - between * Cross; each is built given the earlier ones.
vector means_jacobian(vector raw, real within, matrix Lambda, real between, matrix Cross) {
  int p = rows(raw);
  matrix[p, p] precision;
  vector[p] means;
  for (j in 1:p) {
    for (k in 1:p) {
      precision[j, k] = within * Lambda[j, k] - between * Cross[j, k];
    }
  }
  for (back in 1:p) {  // integrate out the later ones
    int d = p + 1 - back;
    for (j in 1:(d - 1)) {
      for (k in 1:(d - 1)) {
        precision[j, k] -= precision[j, d] * precision[d, k] / precision[d, d];
      }
    }
  }
  for (d in 1:p) {
    means[d] = raw[d] / sqrt(precision[d, d]);
    jacobian += -0.5 * log(precision[d, d]);
    for (k in 1:(d - 1)) {
      means[d] -= precision[d, k] / precision[d, d] * means[k];
    }
  }
  return means;
}
