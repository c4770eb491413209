#include "engine/dictionary/known_products.hpp"

#include <mutex>

namespace npmc {

// Beyond so many bytes the cross-products are forgotten. Each also takes about the second to file.
constexpr Index kMostHeld = Index{1} << 28, kBytesPerEntry = 120;

bool KnownProducts::Pair::operator==(const Pair& other) const {
  std::uint64_t differences = 0;
  for (int k = 0; k < 3; ++k)
    differences |= (lesser[k] ^ other.lesser[k]) | (greater[k] ^ other.greater[k]);
  return differences == 0;
}

std::size_t KnownProducts::Hash::operator()(const Pair& pair) const noexcept {
  std::uint64_t mixed = 0;
  for (int k = 0; k < 3; ++k)
    mixed = ((mixed + pair.lesser[k]) * 0x9E3779B1u + pair.greater[k]) * 0x85EBCA6Bu;
  return static_cast<std::size_t>(mixed);
}

bool KnownProducts::read(const TermKey& rows, const TermKey& columns,
                         Eigen::Ref<Matrix> block) const {
  const bool is_turned = columns < rows;
  const auto entry = known_.find(is_turned ? Pair{columns, rows} : Pair{rows, columns});
  if (entry == known_.end()) return false;
  if (is_turned)
    block = entry->second.transpose();
  else
    block = entry->second;
  return true;
}

void KnownProducts::keep(const TermKey& rows, const TermKey& columns, MatrixView block) {
  const bool is_turned = columns < rows;
  Matrix kept = is_turned ? Matrix(block.transpose()) : Matrix(block);
  const std::lock_guard writing(mutex_);
  if (held_ > kMostHeld) known_.clear(), held_ = 0;
  held_ += kept.size() * Index{sizeof(double)} + kBytesPerEntry;
  known_.emplace(is_turned ? Pair{columns, rows} : Pair{rows, columns}, std::move(kept));
}

}  // namespace npmc
