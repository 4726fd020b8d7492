// What Python's GraphL0Bayes().fit(table) does. It reads lines of numbers with spaces between them,
// and "nan" for a missing value. For each edge it prints the two columns and the probability.
#include <Eigen/Core>
#include <exception>
#include <graphl0/graphl0.hpp>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

Eigen::MatrixXd read_table(std::istream& input) {
  std::vector<std::vector<double>> rows;
  for (std::string line; std::getline(input, line);) {
    std::istringstream cells(line);
    std::vector<double>& row = rows.emplace_back();
    for (std::string cell; cells >> cell;) row.push_back(std::stod(cell));
    if (row.size() != rows[0].size()) throw std::invalid_argument("the lines differ in length");
  }
  Eigen::MatrixXd table(rows.size(), rows.empty() ? 0 : rows[0].size());
  for (Eigen::Index i = 0; i < table.rows(); ++i)
    table.row(i) = Eigen::Map<Eigen::RowVectorXd>(rows[i].data(), table.cols());
  return table;
}

}  // namespace

int main() try {
  const Eigen::MatrixXd table = read_table(std::cin);
  const graphl0::Selection learned = graphl0::learn(table);
  if (!learned.posterior) return 1;
  const graphl0::SparseMatrix& graph = learned.model.precision;
  for (int j = 0; j < graph.cols(); ++j) {
    for (graphl0::SparseMatrix::InnerIterator edge(graph, j); edge && edge.row() < j; ++edge) {
      std::cout << edge.row() << ' ' << j << ' '
                << learned.posterior->probability.coeff(edge.row(), j) << '\n';
    }
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
