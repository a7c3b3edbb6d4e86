#include "graph/term.hpp"

#include <algorithm>

#include "runtime/flush_subnormals.hpp"

namespace upwind::graph {
namespace {

constexpr Index kStepsThatRepayDonors = 32;

double inward_flow(const double* flows, Int side) { return flows[side / 2] * (1 - 2 * (side % 2)); }

}  // namespace

void Term::pack(const Layout& layout, const double* flows) {
  const Index entries = layout.slot_count() * kChunk;
  layout_ = nullptr;
  if (rates_.data() == nullptr || rates_.size() != entries) rates_ = Buffer(entries);
  for (OneWay& way : ways_) way = {};
  open_flows_.clear();
  for (const OpenFace& face : layout.open_faces())
    open_flows_.push_back(inward_flow(flows, face.side));

  layout.write_rates(flows, [flows](Int side) { return inward_flow(flows, side); }, rates_);
  layout_ = &layout;
}

void Term::count_step(bool reversed) {
  OneWay& way = ways_[reversed ? 1 : 0];
  if (way.donors || ++way.steps < kStepsThatRepayDonors) return;
  const double sign = reversed ? -1 : 1;
  count_donors(sign, way);
  way.rates = Buffer(way.slots.entries());
  way.outflow = layout_->new_field();
  layout_->each_piece([&](Range chunks) {
    const FlushSubnormals as_in_the_steps;
    for (Index chunk = chunks.first; chunk < chunks.end; ++chunk) {
      if (is_regular(layout_->slots(), chunk)) {
        list_whole_slots(sign, way, chunk);
      } else {
        list_donors(sign, way, chunk);
      }
    }
  });
  way.slots.find_runs();
  way.donors = {way.slots.view(), way.rates.data(), way.outflow.data()};
}

const Donors* Term::donors(bool reversed) const {
  const std::optional<Donors>& found = ways_[reversed ? 1 : 0].donors;
  return found ? &*found : nullptr;
}

bool Term::receives(double sign, Index slot) const {
  const double* const first = rates() + slot * kChunk;
  return std::any_of(first, first + kChunk, [&](double rate) { return sign * rate > 0; });
}

void Term::count_donors(double sign, OneWay& way) const {
  const Slots all = layout_->slots();
  way.slots = SlotArrays(layout_->chunks());
  Int* const counts = way.slots.first.data() + 1;
  layout_->each_piece([&](Range chunks) {
    const FlushSubnormals as_in_the_steps;
    for (Index chunk = chunks.first; chunk < chunks.end; ++chunk) {
      Int whole = 0;
      Int by_cell[kChunk] = {};
      for (Index slot = all.first[chunk]; slot < all.first[chunk + 1]; ++slot) {
        if (all.starts[slot] >= 0 && receives(sign, slot)) ++whole;
        for (Index i = 0; i < kChunk; ++i) by_cell[i] += sign * rates()[slot * kChunk + i] > 0;
      }
      counts[chunk] = std::max(whole, *std::max_element(by_cell, by_cell + kChunk));
    }
    // A spare slot costs less than a break in a run.
    for (Index chunk = chunks.first + 1; chunk + 1 < chunks.end; ++chunk)
      if (!is_regular(all, chunk))
        counts[chunk] = std::max(counts[chunk], std::min(counts[chunk - 1], counts[chunk + 1]));
  });
  way.slots.allocate();
}

void Term::list_donors(double sign, const OneWay& way, Index chunk) const {
  const Slots all = layout_->slots();
  const Range own{way.slots.first[chunk], way.slots.first[chunk + 1]};
  std::fill(&way.slots.starts[own.first], &way.slots.starts[own.end], -1);
  for (Index i = 0; i < kChunk; ++i) {
    const Index place = chunk * kChunk + i;
    Index next = own.first * kChunk + i;
    for (Index slot = all.first[chunk]; slot < all.first[chunk + 1]; ++slot) {
      const double rate = sign * rates()[slot * kChunk + i];
      way.outflow.data()[place] -= std::min(rate, 0.0);
      if (!(rate > 0)) continue;
      way.rates.data()[next] = rate;
      way.slots.neighbours[next] = all.neighbours[slot * kChunk + i];
      next += kChunk;
    }
    for (; next < own.end * kChunk; next += kChunk)
      way.slots.neighbours[next] = static_cast<Int>(place);
  }
}

// So that a regular chunk stays one.
void Term::list_whole_slots(double sign, const OneWay& way, Index chunk) const {
  const Slots all = layout_->slots();
  Index next = way.slots.first[chunk];
  for (Index slot = all.first[chunk]; slot < all.first[chunk + 1]; ++slot) {
    const bool kept = receives(sign, slot);
    for (Index i = 0; i < kChunk; ++i) {
      const double rate = sign * rates()[slot * kChunk + i];
      way.outflow.data()[chunk * kChunk + i] -= std::min(rate, 0.0);
      if (kept) way.rates.data()[next * kChunk + i] = std::max(rate, 0.0);
    }
    if (kept) way.slots.starts[next++] = all.starts[slot];
  }
}

}  // namespace upwind::graph
