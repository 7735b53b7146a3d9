{# What the families with learned weights share. #}
{% extends "stan/base.stan" %}

{% set plan = "link_origin, first_link, fill" %}

{% block parameters %}
vector[n] c_raw;  // log(c), standardised under its prior
{% endblock %}

{% block derived %}
real shape = inv_square(sd_c);
vector[n] c = exp(digamma(shape) - log(shape) + sqrt(trigamma(shape)) * c_raw);  // the areas' weights
{% endblock %}

{% block fields %}
{
vector[n] root_c = sqrt(c);
vector[n] learned_degree = root_c .* csr_matrix_times_vector(n, n, around_weight, around, first_around, root_c){{ " + is_island" if has_islands }};
{% block adaptive_fields %}{% endblock %}
}
{% endblock %}

{% block densities %}
c ~ gamma(shape, shape);
target += sum(log(c)) + 0.5 * n * log(trigamma(shape));  // from c to c_raw

vector[n] root_c = sqrt(c);
vector[n_edges] learned = weight .* root_c[edge_a] .* root_c[edge_b];
{% block adaptive_densities %}{% endblock %}
{% endblock %}
