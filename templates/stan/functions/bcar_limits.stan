// Below these, the diagonal of A keeps the field proper.
vector alpha_limit(matrix Sigma) {
  vector[2] other = reverse(diagonal(Sigma));
  return 2 * other ./ (other + abs(Sigma[1, 2]));
}

// alpha0's lower limit for side -1, and its upper limit for side 1.
real alpha0_limit(int side, matrix Sigma, vector alpha) {
  return side * min(side * Sigma[1, 2] * alpha + (2 - alpha) .* reverse(diagonal(Sigma)));
}
