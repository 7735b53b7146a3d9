// car.l1, over the pairs of neighbours (first, second)
real car_l1_lpdf(vector x, array[] int first, array[] int second, vector weight,
                 real power, real tau) {
  return power * log(tau) - tau * total_variation(x, first, second, weight);
}
