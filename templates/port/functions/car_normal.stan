// car.normal, over the pairs of neighbours (first, second)
real car_normal_lpdf(vector x, array[] int first, array[] int second, vector weight,
                     real power, real tau) {
  return 0.5 * (power * log(tau) - tau * roughness(x, first, second, weight));
}
