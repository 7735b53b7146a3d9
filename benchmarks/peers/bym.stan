// The BYM model in its usual Stan form: unit-scale fields, and the ICAR as pairwise differences.
// The priors are carbridge's defaults. Areas are one connected part, and then any islands.
data {
  int<lower=2> n_connected;
  int<lower=0> n_islands;
  int<lower=1> n_edges;
  array[n_edges] int<lower=1, upper=n_connected> edge_a;
  array[n_edges] int<lower=1, upper=n_connected> edge_b;
  array[n_connected + n_islands] int<lower=0> observed;
  vector[n_connected + n_islands] log_expected;
}
parameters {
  real intercept;
  real<lower=0> sd_spatial;
  real<lower=0> sd_noise;
  sum_to_zero_vector[n_connected] field;
  vector[n_islands] island;
  vector[n_connected + n_islands] noise;
}
model {
  observed ~ poisson_log(log_expected + intercept + sd_spatial * append_row(field, island)
                         + sd_noise * noise);
  target += -0.5 * dot_self(field[edge_a] - field[edge_b]);
  island ~ std_normal();
  noise ~ std_normal();
  sd_spatial ~ std_normal();
  sd_noise ~ std_normal();
}
