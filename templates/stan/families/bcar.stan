{% extends "stan/base.stan" %}

{% macro alpha_upper(d, Sigma="Sigma") -%}
{{ ("fmin(alpha_limit(%s, %s), alpha_upper[%s])" % (d, Sigma, d)) if settled.alpha.chosen else "alpha_limit(%s, %s)" % (d, Sigma) }}
{%- endmacro %}
{% macro alpha0_lower(Sigma="Sigma") -%}
{{ ("fmax(%s, alpha0_lower)" if parameters.alpha0.lower else "%s") % ("alpha0_limit(-1, %s, alpha)" % Sigma) }}
{%- endmacro %}
{% macro alpha0_upper(Sigma="Sigma") -%}
{{ ("fmin(%s, alpha0_upper)" if parameters.alpha0.upper else "%s") % ("alpha0_limit(1, %s, alpha)" % Sigma) }}
{%- endmacro %}

{% block parameters %}
{% set Sigma = "covariance_of(root)" %}
vector<lower=0, upper=[{{ alpha_upper(1, Sigma) }}, {{ alpha_upper(2, Sigma) }}]'>[2] alpha;  // the diagonal of A
real<lower={{ alpha0_lower(Sigma) }}, upper={{ alpha0_upper(Sigma) }}> alpha0;
{% endblock %}

{% block derived %}
matrix[2, 2] Sigma = covariance_of(root);
matrix[2, 2] Lambda = tcrossprod(root);
matrix[2, 2] A = diag_matrix(alpha);  // how each disease follows its neighbours
A[1, 2] = (alpha0 - Sigma[1, 2] * alpha[1]) / Sigma[2, 2];
A[2, 1] = (alpha0 - Sigma[1, 2] * alpha[2]) / Sigma[1, 1];
matrix[2, 2] Cross = 0.5 * (Lambda * A);
{% endblock %}

{% block fields %}
{{ field.means("Lambda", "Cross") -}}
{{ field.correlated(true) -}}
{% endblock %}

{% block densities %}
// These limits are random, so each prior's normalising term is part of the model.
{% for d in (1, 2) %}
{{ priors.truncated("alpha[%d]" % d, parameters.alpha.priors[-1 if d == 2 else 0], "0", alpha_upper(d)) -}}
{% endfor %}
{{ priors.truncated("alpha0", parameters.alpha0.priors[0], alpha0_lower(), alpha0_upper()) }}
spatial ~ bcar(Lambda, Cross, A, {{ field.edges }}, degree, spectrum);
{% endblock %}

{% block generated %}
{{ field.covariance_outputs() -}}
{% endblock %}
