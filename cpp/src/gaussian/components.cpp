#include "gaussian/components.hpp"

#include <cmath>
#include <numeric>

namespace graphl0::detail {
namespace {

std::vector<Entry> edges_of(const SparseMatrix& matrix) {
  std::vector<Entry> edges;
  for (int j = 0; j < matrix.cols(); ++j) {
    for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
      if (!std::isfinite(entry.value())) reject("precision is not finite in column ", j);
      if (entry.row() < j && entry.value() != 0)
        edges.push_back({{static_cast<int>(entry.row()), j}, entry.value()});
    }
  }
  return edges;
}

}  // namespace

std::vector<Component> split_into_components(const SparseMatrix& matrix) {
  const auto p = static_cast<int>(matrix.cols());
  if (matrix.rows() != p) reject("precision must be square, but is ", matrix.rows(), " x ", p);
  const std::vector<Entry> edges = edges_of(matrix);
  // Union-find, in which a component's root is its first variable.
  std::vector<int> parent(p);
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int i) {
    while (parent[i] != i) i = parent[i] = parent[parent[i]];
    return i;
  };
  for (const Entry& edge : edges) {
    const Pair roots = Pair::of(root(edge.pair.i), root(edge.pair.j));
    parent[roots.j] = roots.i;
  }

  std::vector<Component> components;
  std::vector<int> number(p);
  std::vector<int> position(p);
  for (int i = 0; i < p; ++i) {
    const double diagonal = matrix.coeff(i, i);
    if (!(diagonal > 0))
      reject("precision needs a positive diagonal, but has ", diagonal, " in column ", i);
    number[i] = root(i) == i ? count_of(components) : number[root(i)];
    if (root(i) == i) components.emplace_back();
    Component& component = components[number[i]];
    position[i] = component.size();
    component.variables.push_back(i);
    component.values.push_back(diagonal);
  }
  for (const auto& [pair, value] : edges) {
    components[number[pair.i]].edges.push_back({position[pair.i], position[pair.j]});
    components[number[pair.i]].values.push_back(value);
  }
  return components;
}

SparseMatrix join(const std::vector<Component>& components, int size) {
  std::vector<Eigen::Triplet<double>> entries;
  for (const Component& component : components) {
    for (Index k = 0; k < length(component.values); ++k) {
      const int i = component.variables[component.ends(k).i];
      const int j = component.variables[component.ends(k).j];
      entries.emplace_back(i, j, component.values[k]);
      if (i != j) entries.emplace_back(j, i, component.values[k]);
    }
  }
  SparseMatrix matrix(size, size);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

}  // namespace graphl0::detail
