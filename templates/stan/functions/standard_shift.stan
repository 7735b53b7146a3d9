// How far a whole field from given_data has shifted, as a standard normal value that is independent of its shape. The precisions are the row sums of its Q.
real standard_shift_jacobian(vector u, vector precision, vector pull) {
  real total = sum(precision);
  jacobian += 0.5 * log(total);
  return (dot_product(precision, u) - sum(pull)) / sqrt(total);
}
