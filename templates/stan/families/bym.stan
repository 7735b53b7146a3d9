{% extends "stan/families/icar.stan" %}
