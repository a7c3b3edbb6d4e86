// Where the cells and faces of a mesh are stored. It does not depend on the velocity.
#pragma once

#include <algorithm>
#include <vector>

#include "graph/ordering.hpp"
#include "graph/slots.hpp"
#include "runtime/threads.hpp"

namespace upwind::graph {

struct Mesh {
  Index cells;
  const double* volumes;
  Faces faces;
};

// A face on the boundary that mass can cross.
struct OpenFace {
  Int place;  // Of its cell.
  Int side;   // As in `Link`.
};

class Layout {
 public:
  Layout(const Mesh& mesh, const Seeds& seeds, int threads, const Poll& poll);

  int threads() const { return threads_; }
  Index face_count() const { return face_count_; }
  const Ordering& ordering() const { return ordering_; }
  Index chunks() const { return ordering_.chunks(); }
  Index slot_count() const { return slots_.first[chunks()]; }
  Slots slots() const { return slots_.view(); }
  const double* volumes() const { return volumes_.data(); }  // [place]

  // The neighbour in spare entries, where every field is 0.
  Index outside() const { return chunks() * kChunk; }
  // The place behind an open face, which only the cell before it reads.
  Index ghost(Index open_face) const { return outside() + 1 + open_face; }
  const std::vector<OpenFace>& open_faces() const { return open_faces_; }
  Range open_faces_of(Range chunks) const {
    return {first_open_[chunks.first], first_open_[chunks.end]};
  }

  // Fields have an entry for each place, the outside and the ghosts too.
  Buffer new_field() const { return Buffer(ghost(static_cast<Index>(open_faces_.size()))); }
  void write(const double* by_cell, Buffer& field) const;
  // Whether all of it is finite.
  bool read(const Buffer& field, double* by_cell) const;

  // Calls body(chunks) on pieces of all chunks, in parallel.
  static constexpr Index kPiece = 1024;
  template <class Body>
  void each_piece(const Body& body) const {
    parallel_ranges(chunks(), kPiece, threads_,
                    [&](Index first, Index end) { body(Range{first, end}); });
  }

  // Fills [slot][cell of the chunk] with amount(side) over the cell's volume. It reads `by_face`.
  template <class Amount>
  void write_rates(const double* by_face, const Amount& amount, const Buffer& rates) const {
    const Index last = slot_count() * kChunk - 1;
    const Int* const first = slots_.first.data();
    const Int* const sides = sides_.data();
    each_piece([&](Range chunks) {
      for (Index chunk = chunks.first; chunk < chunks.end; ++chunk) {
        const double* const sizes = volumes() + chunk * kChunk;
        for (Index entry = first[chunk] * kChunk; entry < first[chunk + 1] * kChunk; ++entry) {
          prefetch(by_face + sides[std::min(entry + 64, last)] / 2);
          const Int side = sides[entry];
          rates.data()[entry] = side < 0 ? 0 : amount(side) / sizes[entry % kChunk];
        }
      }
    });
  }

 private:
  Layout(const Mesh& mesh, const Adjacency& adjacency, const Seeds& seeds, int threads,
         const Poll& poll);
  void count_slots(const Adjacency& adjacency);
  void fill_slots(const Adjacency& adjacency, Range chunks);
  void sort_slots(Index chunk);
  void drop_short_runs(Range chunks);
  void list_open_faces();

  int threads_;
  Index face_count_;
  Ordering ordering_;
  SlotArrays slots_;
  Storage<Int> sides_;  // [slot][cell of the chunk]: as in `Link`, and -1 in spare entries.
  Storage<Int> first_open_;
  Buffer volumes_;
  std::vector<OpenFace> open_faces_;  // By chunk.
};

}  // namespace upwind::graph
