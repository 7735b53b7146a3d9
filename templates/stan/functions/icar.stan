// The intrinsic CAR, whose precision is (D - W) / sd^2.
real icar_lpdf(vector u, real sd, int rank, array[] int a, array[] int b, vector weight) {
  return -rank * log(sd) - 0.5 * roughness(u, a, b, weight) / square(sd);
}
