// The log determinant of a weighted Laplacian, by sparse elimination. Removing an area multiplies the determinant by the sum of its links, and joins each pair of its neighbours.
real log_det_laplacian(vector weights, array[] int origin, array[] int first, array[] int fill) {
  vector[size(origin)] link = append_row(weights, 0)[origin];
  real log_det = 0;
  int k = 1;
  for (i in 1:(size(first) - 1)) {
    int last = first[i + 1] - 1;
    real pivot = sum(link[first[i]:last]);
    log_det += log(pivot);
    for (a in first[i]:(last - 1)) {
      real share = link[a] / pivot;
      for (b in (a + 1):last) {
        link[fill[k]] = fma(share, link[b], link[fill[k]]);
        k += 1;
      }
    }
  }
  return log_det;
}
