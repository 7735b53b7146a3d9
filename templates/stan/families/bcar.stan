{% extends "stan/base.stan" %}

{% set alpha_upper = "fmin(alpha_limit(Sigma), alpha_upper)" %}
{% set alpha0_lower = "alpha0_limit(-1, Sigma, alpha)" %}
{% set alpha0_upper = "alpha0_limit(1, Sigma, alpha)" %}
{% if parameters.alpha0.lower %}{% set alpha0_lower = "fmax(%s, alpha0_lower)" % alpha0_lower %}{% endif %}
{% if parameters.alpha0.upper %}{% set alpha0_upper = "fmin(%s, alpha0_upper)" % alpha0_upper %}{% endif %}

{% block parameters %}
vector<lower=0, upper={{ alpha_upper }}>[2] alpha;  // the diagonal of A
real<lower={{ alpha0_lower }}, upper={{ alpha0_upper }}> alpha0;
{% endblock %}

{% block derived %}
matrix[2, 2] Lambda = inverse_spd(Sigma);
matrix[2, 2] A = diag_matrix(alpha);  // how each disease follows its neighbours
A[1, 2] = (alpha0 - Sigma[1, 2] * alpha[1]) / Sigma[2, 2];
A[2, 1] = (alpha0 - Sigma[1, 2] * alpha[2]) / Sigma[1, 1];
{% endblock %}

{% block fields %}
{{ field.correlated("Sigma", "Lambda", "Lambda * A / 2") -}}
eta += spatial;
{% endblock %}

{% block densities %}
// These limits are random, so each prior's normalising term is part of the model.
{{ priors.truncated(parameters.alpha, "0", alpha_upper ~ "[.]") -}}
{{ priors.truncated(parameters.alpha0, alpha0_lower, alpha0_upper) }}
spatial ~ bcar(Lambda, A, {{ field.edges }}, degree, spectrum);
{% endblock %}

{% block generated %}
{{ field.covariance_outputs() -}}
{% endblock %}
