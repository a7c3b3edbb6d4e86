// The network simplex method for a transport problem whose arcs change between runs.
//
// Nodes are the sources, then the sinks, then a root through which any source can reach any sink
// at a toll. The basis is a spanning tree and holds all of the flow, so the list of candidate arcs
// and the tolls can be replaced freely while the basis stays feasible.
#pragma once

#include <cstdint>
#include <vector>

#include "runtime/array_view.hpp"

namespace upwind {

class Simplex {
 public:
  using Node = std::int32_t;
  struct Arc {
    Node tail, head;
    double cost;
  };
  struct Shipment {
    Node tail, head;
    std::int64_t mass;
  };

  // Masses are positive, and the sources' sum equals the sinks'.
  Simplex(const std::vector<std::int64_t>& masses, Node source_count);

  Node root() const { return root_; }
  Node source_count() const { return source_count_; }

  // The tolls keep each source's potential below its limit, and each sink's above.
  void set_arcs(std::vector<Arc> arcs, const double* limits);

  // Pivots for a bounded amount of work. Returns whether no arc gains more than `tolerance`.
  bool run(double tolerance, Index work);

  // Along a tree arc, the potential falls by the arc's cost.
  double potential(Node node) const { return potential_[node] - potential_[root_]; }
  std::vector<Shipment> shipments() const;

 private:
  struct Link {  // To the parent. It points up from a source, and down to a sink.
    Node parent;
    Node size;  // Of the subtree.
    std::int64_t flow;
  };

  bool is_source(Node node) const { return node < source_count_; }
  const Arc* choose_arc(double tolerance);
  void pivot(const Arc& arc);
  void cut(Node node);
  void attach(Node node, Node parent);
  void shift_potentials(Node top, double change);

  Node source_count_;
  Node root_;
  std::vector<Link> links_;
  std::vector<double> link_cost_;
  std::vector<double> potential_;
  // The nodes in preorder, as a ring. A subtree runs from its top to last_[top].
  std::vector<Node> next_, previous_, last_;
  std::vector<Node> stem_;
  std::vector<Arc> arcs_;
  Index cursor_ = 0;
  Index work_ = 0;
};

}  // namespace upwind
