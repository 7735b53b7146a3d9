{# What the families with learned weights share. #}
{% extends "stan/term.stan" %}

{% set plan = "entry_origin, removal, term_left, term_right" %}

{# The weights change a field's whole precision, so it is drawn given all of that and the data. #}
{% block guess %}
row_vector[p] tau = inv_square(sd_spatial)';
// What the data say of each field, if their likelihood were normal.
matrix[n, p] information;
matrix[n, p] pull;
for (d in 1:p) {
information[:, d] = inv(crude_var[d]{{ " + " ~ field.extra_var() if field.extra_var() != "0" }});
pull[:, d] = information[:, d] .* with_mean(crude[:, d] - {{ field.total }}[:, d], information[:, d], 0);
}
{% endblock %}

{% block parameters %}
vector[n] c_raw;  // log(c), standardised under its prior
{% endblock %}

{% block derived %}
real shape = inv_square(sd_c);
vector[n] c = exp(digamma(shape) - log(shape) + sqrt(trigamma(shape)) * c_raw);  // the areas' weights
vector[n] root_c = sqrt(c);
vector[n_edges] learned = weight .* root_c[edge_a] .* root_c[edge_b];  // the links' weights
{% endblock %}

{% block densities %}
c ~ gamma(shape, shape);
target += sum(log(c)) + 0.5 * n * log(trigamma(shape));  // from c to c_raw

{% block adaptive_densities %}{% endblock %}
{% endblock %}
