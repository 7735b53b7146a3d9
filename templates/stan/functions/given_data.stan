// Turns standard normal values into a normal field with precision Q = diag(extra) + tau * L and mean Q \ pull. L is the Laplacian of the weights, where a link to the ground adds to the diagonal alone. Areas are removed as in log_det_laplacian, then drawn in reverse. The Jacobian is exact.
vector given_data_jacobian(vector raw, real tau, vector weights, vector extra, vector pull, array[] int origin, array[] int first, array[] int fill, array[] int removed, array[] int far_end) {
  int n = rows(raw);
  // The areas that log_det_laplacian leaves come last, with no links.
  array[n + 1] int start = append_array(first, rep_array(size(origin) + 1, n + 1 - size(first)));
  vector[size(origin)] link = append_row(tau * weights, 0)[origin];
  vector[n + 1] gathered = append_row(extra, 0);
  vector[n + 1] pulled = append_row(pull, 0);
  vector[n] pivot;
  int k = 1;
  for (i in 1:n) {
    int last = start[i + 1] - 1;
    pivot[i] = gathered[removed[i]] + sum(link[start[i]:last]);
    for (a in start[i]:last) {
      real share = link[a] / pivot[i];
      gathered[far_end[a]] += share * gathered[removed[i]];
      pulled[far_end[a]] += share * pulled[removed[i]];
      for (b in (a + 1):last) {
        link[fill[k]] = fma(share, link[b], link[fill[k]]);
        k += 1;
      }
    }
  }
  vector[n + 1] u = rep_vector(0, n + 1);
  for (back in 1:n) {
    int i = n + 1 - back;
    real total = pulled[removed[i]];
    for (a in start[i]:(start[i + 1] - 1)) {
      total = fma(link[a], u[far_end[a]], total);
    }
    u[removed[i]] = total / pivot[i] + raw[removed[i]] / sqrt(pivot[i]);
  }
  jacobian += -0.5 * sum(log(pivot));
  return head(u, n);
}
