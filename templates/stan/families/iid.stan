{% extends "stan/base.stan" %}
