// Turns raw values into effects, given their prior precisions and rough estimates of them from the
// data. The raw values then have a posterior near N(0, 1), whether the data are weak or strong.
// The Jacobian is exact, so the estimates change only the speed.
vector guided_jacobian(vector raw, vector precision, vector estimate, vector variance) {
  vector[rows(raw)] scale = inv_sqrt(precision + inv(variance));
  jacobian += sum(log(scale));
  return scale .* (raw + scale .* estimate ./ variance);
}
