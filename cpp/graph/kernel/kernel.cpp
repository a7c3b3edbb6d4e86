// The loops around the formulas of `update.hpp`. Compiled once for each instruction set.
#include "graph/kernel.hpp"

#include "graph/kernel/balance.hpp"

namespace upwind::graph {
namespace {

// The densities beyond a slot's faces, from cell `i` of the chunk on.
template <bool kRegular>
UPWIND_INLINE Vec beyond(const Slots& slots, const double* rho, Index slot, Index i) {
  if constexpr (kRegular) return load_unaligned(rho + slots.starts[slot] + i);
  return gather(rho, slots.neighbours + slot * kChunk + i);
}

// Counts that are template arguments are 0 where they are known only at run time.
template <int kTerms>
class MixedRates {
 public:
  explicit MixedRates(const Mixture& mixture) : mixture_(mixture) {
    for (int term = 0; term < kKept; ++term) {
      rates_[term] = mixture.rates[term];
      weights_[term] = splat(mixture.weights[term]);
    }
  }

  UPWIND_INLINE Vec at(Index entry) const {
    Vec rate = weights_[0] * load(rates_[0] + entry);
    for (int term = 1; term < kKept; ++term)
      rate = multiply_add(weights_[term], load(rates_[term] + entry), rate);
    for (Index term = 1; kTerms == 0 && term < mixture_.terms; ++term)
      rate = multiply_add(splat(mixture_.weights[term]), load(mixture_.rates[term] + entry), rate);
    return rate;
  }

 private:
  static constexpr int kKept = kTerms > 0 ? kTerms : 1;  // In registers.
  Vec weights_[kKept];
  const double* rates_[kKept];
  Mixture mixture_;
};

template <class Balance>
UPWIND_INLINE void begin_chunk(Balance* cells, const Sweep& sweep, Index chunk) {
  UPWIND_UNROLL
  for (Index v = 0; v < kChunk / kLanes; ++v) cells[v].begin(sweep, chunk * kChunk + v * kLanes);
}

// The two loops take chunks that are alike. They work on copies, which no store can change.
template <class Balance, int kTerms, bool kRegular>
void by_faces(const Slots& all_slots, const Mixture& mixture, const Sweep& whole, Range run) {
  const Slots slots = all_slots;
  const Sweep sweep = whole;
  const Vec dt = splat(mixture.dt);
  const MixedRates<kTerms> rates(mixture);
  const Index count = count_of(slots, run.first);
  Index first = slots.first[run.first];
  for (Index chunk = run.first; chunk < run.end; ++chunk, first += count) {
    Balance cells[kChunk / kLanes];
    begin_chunk(cells, sweep, chunk);
    Vec outflow[kChunk / kLanes] = {};
    for (Index slot = first; slot < first + count; ++slot) {
      UPWIND_UNROLL
      for (Index v = 0; v < kChunk / kLanes; ++v) {
        const Vec rate = rates.at(slot * kChunk + v * kLanes);
        const Vec leaving = smaller(rate, splat(0));
        const Vec rho = beyond<kRegular>(slots, sweep.rho, slot, v * kLanes);
        cells[v].receive(rate - leaving, rho);
        cells[v].conduct(sweep, slot * kChunk + v * kLanes, rho);
        outflow[v] = outflow[v] - leaving;
      }
    }
    UPWIND_UNROLL
    for (Index v = 0; v < kChunk / kLanes; ++v)
      cells[v].end(sweep, chunk * kChunk + v * kLanes, dt, outflow[v]);
  }
}

template <class Balance, int kSlots, bool kRegular>
void by_donors(const Donors& all_donors, double dt, const Sweep& whole, Range run) {
  const Donors donors = all_donors;
  const Sweep sweep = whole;
  const Index count = kSlots > 0 ? kSlots : count_of(donors.slots, run.first);
  Index first = donors.slots.first[run.first];
  for (Index chunk = run.first; chunk < run.end; ++chunk, first += count) {
    Balance cells[kChunk / kLanes];
    begin_chunk(cells, sweep, chunk);
    for (Index n = 0; n < count; ++n) {
      UPWIND_UNROLL
      for (Index v = 0; v < kChunk / kLanes; ++v) {
        const Vec rho = beyond<kRegular>(donors.slots, sweep.rho, first + n, v * kLanes);
        cells[v].receive(load(donors.rates + (first + n) * kChunk + v * kLanes), rho);
      }
    }
    UPWIND_UNROLL
    for (Index v = 0; v < kChunk / kLanes; ++v) {
      const Index cell = chunk * kChunk + v * kLanes;
      cells[v].end(sweep, cell, splat(dt), load(donors.outflow + cell));
    }
  }
}

template <class Body>
UPWIND_INLINE void each_run(const Slots& slots, const Sweep& sweep, const Body& body) {
  for (Index chunk = sweep.chunks.first; chunk < sweep.chunks.end;) {
    const Index alike = slots.alike_until[chunk];
    const Index end = alike < sweep.chunks.end ? alike : sweep.chunks.end;
    body(Range{chunk, end}, is_regular(slots, chunk) ? 1 : 0);
    chunk = end;
  }
}

template <class B>
void runs_by_faces(const Slots& slots, const Mixture& mixture, const Sweep& sweep) {
  static constexpr decltype(&by_faces<B, 0, false>) kLoops[3][2] = {
      {by_faces<B, 0, false>, by_faces<B, 0, true>},
      {by_faces<B, 1, false>, by_faces<B, 1, true>},
      {by_faces<B, 2, false>, by_faces<B, 2, true>}};
  each_run(slots, sweep, [&](Range run, int regular) {
    kLoops[mixture.terms < 3 ? mixture.terms : 0][regular](slots, mixture, sweep, run);
  });
}

template <class B>
void runs_by_donors(const Donors& donors, double dt, const Sweep& sweep) {
  static constexpr decltype(&by_donors<B, 0, false>) kLoops[4][2] = {
      {by_donors<B, 0, false>, by_donors<B, 0, true>},
      {by_donors<B, 1, false>, by_donors<B, 1, true>},
      {by_donors<B, 2, false>, by_donors<B, 2, true>},
      {by_donors<B, 3, false>, by_donors<B, 3, true>}};
  each_run(donors.slots, sweep, [&](Range run, int regular) {
    const Index count = count_of(donors.slots, run.first);
    kLoops[count < 4 ? count : 0][regular](donors, dt, sweep, run);
  });
}

void step_by_faces(const Slots& slots, const Mixture& mixture, const Sweep& sweep) {
  static constexpr decltype(&step_by_faces) kByForm[] = {runs_by_faces<PlainBalance>,
                                                         runs_by_faces<FullBalance<false>>,
                                                         runs_by_faces<FullBalance<true>>};
  kByForm[static_cast<int>(sweep.physics.form)](slots, mixture, sweep);
}

void step_by_donors(const Donors& donors, double dt, const Sweep& sweep) {
  static constexpr decltype(&step_by_donors) kByForm[] = {runs_by_donors<PlainBalance>,
                                                          runs_by_donors<FullBalance<false>>,
                                                          runs_by_donors<FullBalance<true>>};
  kByForm[static_cast<int>(sweep.physics.form)](donors, dt, sweep);
}

void add_source(const double* source, double factor, const Sweep& sweep) {
  double* const next = sweep.next;
  const Index end = sweep.chunks.end * kChunk;
  for (Index cell = sweep.chunks.first * kChunk; cell < end; cell += kLanes)
    store(next + cell, multiply_add(splat(factor), load(source + cell), load(next + cell)));
}

double courant(const Slots& slots, const Mixture& mixture, const double* others, double dt,
               Range chunks) {
  const MixedRates<0> rates(mixture);
  Vec largest = splat(0);
  for (Index chunk = chunks.first; chunk < chunks.end; ++chunk) {
    for (Index i = 0; i < kChunk; i += kLanes) {
      Vec outflow = splat(0);
      for (Index slot = slots.first[chunk]; slot < slots.first[chunk + 1]; ++slot)
        outflow = outflow - smaller(rates.at(slot * kChunk + i), splat(0));
      Vec number = splat(mixture.dt) * outflow;
      if (others != nullptr) number = number + splat(dt) * load(others + chunk * kChunk + i);
      largest = larger(largest, number);
    }
  }
  alignas(64) double lanes[kLanes];
  store(lanes, largest);
  double result = 0;
  for (const double lane : lanes) result = lane > result ? lane : result;
  return result;
}

}  // namespace

const Kernel UPWIND_KERNEL = {kName, step_by_faces, step_by_donors, add_source, courant};

}  // namespace upwind::graph
