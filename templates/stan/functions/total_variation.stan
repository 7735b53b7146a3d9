// The sum over pairs of neighbours of weight * |u[a] - u[b]|.
real total_variation(vector u, array[] int a, array[] int b, vector weight) {
  return dot_product(weight, abs(u[a] - u[b]));
}
