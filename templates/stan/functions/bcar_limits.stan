// Below this, A[d, d] keeps the field proper.
real alpha_limit(int d, matrix Sigma) {
  return 2 * Sigma[3 - d, 3 - d] / (Sigma[3 - d, 3 - d] + abs(Sigma[1, 2]));
}

// alpha0's lower limit for side -1, and its upper limit for side 1.
real alpha0_limit(int side, matrix Sigma, vector alpha) {
  return side * fmin(side * Sigma[1, 2] * alpha[1] + (2 - alpha[1]) * Sigma[2, 2], side * Sigma[1, 2] * alpha[2] + (2 - alpha[2]) * Sigma[1, 1]);
}

// The inverse of root * root'.
matrix covariance_of(matrix root) {
  real slope = -root[2, 1] / root[1, 1];
  real second = inv_square(root[2, 2]);
  return [[inv_square(root[1, 1]) + square(slope) * second, slope * second], [slope * second, second]];
}
