// An order of a table's rows that owes nothing to their given order, to that of the columns, to
// signs or to labels. It settles what sorting leaves tied, by colour refinement (Weisfeiler and
// Leman, 1968): a row's colour comes from those of its values, and a value's from those of its rows
// and of its column. Rows that keep one colour are, but for contrived tables, interchangeable.
#pragma once

#include "support/types.hpp"

namespace npmc {

struct Attribute {
  Vector values;
  bool is_label;  // or else a number, whose sign is arbitrary
  Index role;     // columns of one role could change places
};

Indices label_free_order(const std::vector<Attribute>& columns);

}  // namespace npmc
