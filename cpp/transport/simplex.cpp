#include "transport/simplex.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace upwind {
namespace {

constexpr Simplex::Node kNone = -1;

}  // namespace

Simplex::Simplex(const std::vector<std::int64_t>& masses, Node source_count)
    : source_count_(source_count),
      root_(static_cast<Node>(masses.size())),
      link_cost_(root_ + 1),
      potential_(root_ + 1) {
  for (Node node = 0; node <= root_; ++node) {
    links_.push_back(node < root_ ? Link{root_, 1, masses[node]} : Link{kNone, root_ + 1, 0});
    next_.push_back(node < root_ ? node + 1 : 0);
    previous_.push_back(node > 0 ? node - 1 : root_);
    last_.push_back(node < root_ ? node : root_ - 1);
  }
}

void Simplex::set_arcs(std::vector<Arc> arcs, const double* limits) {
  arcs_ = std::move(arcs);
  cursor_ = 0;
  potential_[root_] = 0;
  for (Node node = next_[root_]; node != root_; node = next_[node]) {
    const double sign = is_source(node) ? 1 : -1;
    const double toll = sign * limits[node];
    arcs_.push_back(is_source(node) ? Arc{node, root_, toll} : Arc{root_, node, toll});
    if (links_[node].parent == root_) link_cost_[node] = toll;
    potential_[node] = potential_[links_[node].parent] + sign * link_cost_[node];
  }
}

bool Simplex::run(double tolerance, Index work) {
  for (work_ = 0; work_ < work;) {
    const Arc* arc = choose_arc(tolerance);
    if (arc == nullptr) return true;
    pivot(*arc);
  }
  return false;
}

// The arc that gains most in the next block of the list that has any gain.
const Simplex::Arc* Simplex::choose_arc(double tolerance) {
  const auto count = static_cast<Index>(arcs_.size());
  const Index block = 16 + static_cast<Index>(std::sqrt(count) / 2);
  const Arc* best = nullptr;
  double least = -tolerance;
  for (Index seen = 0; seen < count && best == nullptr;) {
    const Index end = std::min(cursor_ + block, count);
    for (const Arc* arc = &arcs_[cursor_]; arc != arcs_.data() + end; ++arc) {
      const double reduced = arc->cost - potential_[arc->tail] + potential_[arc->head];
      if (reduced < least) {
        least = reduced;
        best = arc;
      }
    }
    seen += end - cursor_;
    work_ += end - cursor_;
    cursor_ = end % count;
  }
  return best;
}

void Simplex::pivot(const Arc& arc) {
  // Walk up from both ends to where they meet. Of the arcs that run dry, the last one in the
  // direction of the new flow leaves, which rules out cycling.
  std::int64_t room[2] = {std::numeric_limits<std::int64_t>::max(),
                          std::numeric_limits<std::int64_t>::max()};
  Node tightest[2] = {kNone, kNone};
  Node apex = arc.tail;
  for (Node other = arc.head; apex != other; work_ += 4) {
    if (links_[apex].size < links_[other].size) {
      if (is_source(apex) && links_[apex].flow < room[0]) room[0] = links_[tightest[0] = apex].flow;
      apex = links_[apex].parent;
    } else {
      if (!is_source(other) && links_[other].flow <= room[1])
        room[1] = links_[tightest[1] = other].flow;
      other = links_[other].parent;
    }
  }
  const int side = room[1] <= room[0] ? 1 : 0;
  const std::int64_t amount = room[side];
  const Node leaving = tightest[side];
  const Node moved = links_[leaving].size;
  const Node ends[2] = {arc.tail, arc.head};

  stem_.clear();
  for (int s = 0; s < 2; ++s) {
    bool on_stem = s == side;
    for (Node node = ends[s]; node != apex; node = links_[node].parent) {
      links_[node].flow += is_source(node) == (s == 0) ? -amount : amount;
      if (on_stem) {
        stem_.push_back(node);
        on_stem = node != leaving;
      } else {
        links_[node].size += s == side ? -moved : moved;
      }
    }
  }

  // Turn the stem upside down, from its top, and hang it from the new arc.
  cut(leaving);
  for (auto n = static_cast<Index>(stem_.size()) - 1; n > 0; --n) {
    const Node upper = stem_[n];
    const Node lower = stem_[n - 1];
    cut(lower);
    attach(upper, lower);
    links_[upper].size = moved - links_[lower].size;
    links_[upper].flow = links_[lower].flow;
    link_cost_[upper] = link_cost_[lower];
  }
  const Node top = ends[side];
  attach(top, ends[1 - side]);
  links_[top].size = moved;
  links_[top].flow = amount;
  link_cost_[top] = arc.cost;
  const double reduced = arc.cost - potential_[arc.tail] + potential_[arc.head];
  shift_potentials(top, side == 0 ? reduced : -reduced);
}

void Simplex::cut(Node node) {
  const Node end = last_[node];
  const Node before = previous_[node];
  next_[before] = next_[end];
  previous_[next_[end]] = before;
  next_[end] = node;
  previous_[node] = end;
  for (Node up = links_[node].parent; up != kNone && last_[up] == end; up = links_[up].parent)
    last_[up] = before;
  links_[node].parent = kNone;
}

void Simplex::attach(Node node, Node parent) {
  const Node end = last_[node];
  next_[end] = next_[parent];
  previous_[next_[parent]] = end;
  next_[parent] = node;
  previous_[node] = parent;
  for (Node up = parent; up != kNone && last_[up] == parent; up = links_[up].parent)
    last_[up] = end;
  links_[node].parent = parent;
}

// Only differences matter, so the smaller of the subtree and the rest is shifted. It is walked
// from both ends, as each step has to wait for the link before it.
void Simplex::shift_potentials(Node top, double change) {
  const bool inside = 2 * links_[top].size <= root_;
  Node count = inside ? links_[top].size : root_ + 1 - links_[top].size;
  Node front = inside ? top : next_[last_[top]];
  Node back = inside ? last_[top] : previous_[top];
  const double shift = inside ? change : -change;
  work_ += count;
  for (; count > 1; count -= 2, front = next_[front], back = previous_[back]) {
    potential_[front] += shift;
    potential_[back] += shift;
  }
  if (count == 1) potential_[front] += shift;
}

std::vector<Simplex::Shipment> Simplex::shipments() const {
  std::vector<Shipment> found;
  for (Node node = 0; node < root_; ++node) {
    const auto& [parent, size, flow] = links_[node];
    if (flow > 0)
      found.push_back(is_source(node) ? Shipment{node, parent, flow}
                                      : Shipment{parent, node, flow});
  }
  return found;
}

}  // namespace upwind
