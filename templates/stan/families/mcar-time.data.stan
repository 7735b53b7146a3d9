// Time. The map above is repeated for each period, so n is n_areas * n_periods.
int<lower=2> n_areas;
int<lower=2> n_periods;
int<lower=2, upper=2> n_patterns;  // rough and smooth
vector[2] extremes;  // the smallest and the largest eigenvalue of W
int<lower=1> n_neighbours;
vector<lower=0>[n_neighbours] neighbour_weight;  // one period's W, as compressed rows
array[n_neighbours] int<lower=1, upper=n_areas> neighbour;
array[n_areas + 1] int<lower=1> first_neighbour;
