#include "graph/layout.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

namespace upwind::graph {
namespace {

// Fewer cells than this are not worth a thread.
int threads_for(Index cells, int requested) {
  return static_cast<int>(std::clamp<Index>(cells / 4096, 1, usable_threads(requested)));
}

}  // namespace

Layout::Layout(const Mesh& mesh, const Seeds& seeds, int threads, const Poll& poll)
    : Layout(mesh, Adjacency(mesh.cells, mesh.faces, poll), seeds, threads_for(mesh.cells, threads),
             poll) {}

Layout::Layout(const Mesh& mesh, const Adjacency& adjacency, const Seeds& seeds, int threads,
               const Poll& poll)
    : threads_(threads), face_count_(mesh.faces.count), ordering_(adjacency, seeds, threads, poll) {
  count_slots(adjacency);
  poll();
  sides_ = Storage<Int>(slot_count() * kChunk);
  for (Index done = 0; done < chunks(); poll()) {
    const Index count = std::min(kItemsPerPoll / kChunk, chunks() - done);
    parallel_ranges(count, kPiece, threads_, [&](Index first, Index end) {
      fill_slots(adjacency, {done + first, done + end});
    });
    done += count;
  }
  slots_.find_runs();
  list_open_faces();
  write(mesh.volumes, volumes_);
}

void Layout::count_slots(const Adjacency& adjacency) {
  slots_ = SlotArrays(chunks());
  each_piece([&](Range chunks) {
    for (Index chunk = chunks.first; chunk < chunks.end; ++chunk) {
      Int most = 0;
      for (Index place = chunk * kChunk; place < (chunk + 1) * kChunk; ++place)
        if (const Int cell = ordering_.cell_at[place]; cell >= 0)
          most = std::max(most, adjacency.first[cell + 1] - adjacency.first[cell]);
      slots_.first[chunk + 1] = most;
    }
  });
  slots_.allocate();
}

void Layout::fill_slots(const Adjacency& adjacency, Range chunks) {
  constexpr Index kAhead = 12;
  const auto cell_near = [&](Index place) {
    return std::max(ordering_.cell_at[std::min(place, outside() - 1)], 0);
  };
  for (Index place = chunks.first * kChunk; place < chunks.end * kChunk; ++place) {
    prefetch(&adjacency.first[cell_near(place + 2 * kAhead)]);
    prefetch(&adjacency.links[adjacency.first[cell_near(place + kAhead)]]);
    prefetch(&adjacency.links[adjacency.first[cell_near(place + kAhead) + 1]]);
    const Int cell = ordering_.cell_at[place];
    Index link = cell < 0 ? 0 : adjacency.first[cell];
    const Index end = cell < 0 ? 0 : adjacency.first[cell + 1];
    const Index chunk = place / kChunk;
    for (Index slot = slots_.first[chunk]; slot < slots_.first[chunk + 1]; ++slot, ++link) {
      const Link face = link < end ? adjacency.links[link] : Link{-1, -1};
      slots_.neighbours[slot * kChunk + place % kChunk] = face.neighbour;
      sides_[slot * kChunk + place % kChunk] = face.side;
    }
  }
  // In a loop of its own, many of these reads are under way at once.
  const Index end = slots_.first[chunks.end] * kChunk;
  for (Index entry = slots_.first[chunks.first] * kChunk; entry < end; ++entry) {
    Int& neighbour = slots_.neighbours[entry];
    neighbour = neighbour < 0 ? static_cast<Int>(outside()) : ordering_.place_of[neighbour];
  }
  for (Index chunk = chunks.first; chunk < chunks.end; ++chunk) sort_slots(chunk);
  drop_short_runs(chunks);
}

// A few regular chunks among others gain less than the change of loops costs.
void Layout::drop_short_runs(Range chunks) {
  constexpr Index kShortest = 6;
  Index start = chunks.first;
  for (Index chunk = start; chunk <= chunks.end; ++chunk) {
    if (chunk < chunks.end && is_regular(slots(), chunk)) continue;
    if (chunk - start < kShortest)
      std::fill(&slots_.starts[slots_.first[start]], &slots_.starts[slots_.first[chunk]], -1);
    start = chunk + 1;
  }
}

// By neighbour. On a regular mesh, each slot then looks the same way from all of its cells.
void Layout::sort_slots(Index chunk) {
  const Index first = slots_.first[chunk];
  const Index end = slots_.first[chunk + 1];
  Int* const neighbours = slots_.neighbours.data();
  Int* const sides = sides_.data();
  for (Index last = end - 1; last > first; --last) {
    for (Index a = first * kChunk, b = a + kChunk; a < last * kChunk; ++a, ++b) {
      const Int swapped = neighbours[b] < neighbours[a] ? -1 : 0;  // A mask, so as not to branch.
      for (Int* const values : {neighbours, sides}) {
        const Int change = (values[a] ^ values[b]) & swapped;
        values[a] ^= change;
        values[b] ^= change;
      }
    }
  }
  bool regular = true;
  for (Index entry = first * kChunk; regular && entry < end * kChunk; ++entry)
    regular = neighbours[entry] == neighbours[entry - entry % kChunk] + entry % kChunk &&
              neighbours[entry] != outside();
  for (Index slot = first; slot < end; ++slot)
    slots_.starts[slot] = regular ? neighbours[slot * kChunk] : -1;
}

void Layout::list_open_faces() {
  first_open_ = Storage<Int>(chunks() + 1);
  for (Index chunk = 0; chunk < chunks(); ++chunk) {
    const Index end = slots_.first[chunk + 1] * kChunk;
    for (Index entry = slots_.first[chunk] * kChunk; entry < end; ++entry) {
      if (slots_.neighbours[entry] != outside() || sides_[entry] < 0) continue;
      slots_.neighbours[entry] = static_cast<Int>(ghost(static_cast<Index>(open_faces_.size())));
      open_faces_.push_back({static_cast<Int>(chunk * kChunk + entry % kChunk), sides_[entry]});
    }
    first_open_[chunk + 1] = static_cast<Int>(open_faces_.size());
  }
}

void Layout::write(const double* by_cell, Buffer& field) const {
  if (field.data() == nullptr) field = new_field();
  each_piece([&](Range chunks) {
    for (Index place = chunks.first * kChunk; place < chunks.end * kChunk; ++place) {
      const Int cell = ordering_.cell_at[place];
      field.data()[place] = cell < 0 ? 0 : by_cell[cell];
    }
  });
}

bool Layout::read(const Buffer& field, double* by_cell) const {
  std::atomic<bool> all_finite{true};
  parallel_ranges(ordering_.cells, kPiece * kChunk, threads_, [&](Index first, Index end) {
    bool finite = true;
    for (Index cell = first; cell < end; ++cell) {
      // The two kinds of sweep may underflow to zeros of different signs. This makes them alike.
      by_cell[cell] = field.data()[ordering_.place_of[cell]] + 0.0;
      finite &= std::isfinite(by_cell[cell]);
    }
    if (!finite) all_finite = false;
  });
  return all_finite;
}

}  // namespace upwind::graph
