// A term of the dictionary: the product of bases along one to three columns.
#pragma once

#include <memory>

#include "engine/dictionary/binned_column.hpp"
#include "engine/dictionary/known_products.hpp"

namespace npmc {

// A column that a fit made. Its cross-products are of no use to others, and go with it.
struct OwnedColumn : BinnedColumn {
  using BinnedColumn::BinnedColumn;

  mutable KnownProducts products;
};

struct Tensor {
  using Key = TermKey;

  std::vector<const Margin*> axes;
  std::shared_ptr<const OwnedColumn> owned{};

  Key key() const {
    Key ids{};
    for (Index k = 0; k < length(axes); ++k) ids[k] = axes[k]->id;
    return ids;
  }
  // Functions.
  Index size() const {
    Index count = 1;
    for (const Margin* axis : axes) count *= axis->size;
    return count;
  }
  // Of a row.
  Index entries() const {
    Index count = 1;
    for (const Margin* axis : axes) count *= axis->entries();
    return count;
  }
  bool is_line() const { return axes.size() == 1 && axes[0]->form == Margin::kLine; }
};

}  // namespace npmc
