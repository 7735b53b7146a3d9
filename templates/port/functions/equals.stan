real equals(real a, real b) {
  return a == b;
}
