// ifelse
real either(real condition, real yes, real no) {
  return condition != 0 ? yes : no;
}
