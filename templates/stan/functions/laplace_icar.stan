// An intrinsic field with double exponential differences between neighbours.
real laplace_icar_lpdf(vector u, real scale, int rank, array[] int a, array[] int b, vector weight) {
  return -rank * log(scale) - total_variation(u, a, b, weight) / scale;
}
