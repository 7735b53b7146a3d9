// Standard deviations from values of either sign. A sampler bounces off 0 on this scale, where on a log scale it would linger. Well above `usual` the two scales are alike.
vector folded_jacobian(vector signed_value, vector usual) {
  vector[rows(usual)] sd;
  for (d in 1:rows(usual)) {
    sd[d] = usual[d] * abs(sinh(signed_value[d]));
    jacobian += log(cosh(signed_value[d]));
  }
  return sd;
}
