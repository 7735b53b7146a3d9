// The ties between cells, which are the first disease's areas and then the second's.
int<lower=1> n_ties;
array[n_ties] int<lower=1, upper=2 * n> tie_a;
array[n_ties] int<lower=1, upper=2 * n> tie_b;
vector<lower=0>[n_ties] tie_weight;
array[n_ties] int<lower=1, upper=4> tie_kind;  // delta[1], delta[2], delta0 or delta3
vector<lower=0>[n] linked;  // each area's summed weights
