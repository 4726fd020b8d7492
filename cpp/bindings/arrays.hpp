// NumPy arrays to and from the engine's matrices.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <utility>
#include <vector>

#include "graphl0/data.hpp"

namespace graphl0::bindings {

namespace py = pybind11;

/// Aligned doubles with any strides, so that no input is copied on the way in.
using Strided = py::array_t<double, 0>;

template <class T>
using Packed = py::array_t<T, py::array::c_style>;

inline MatrixView view_of(const Strided& array) {
  constexpr py::ssize_t kItem = sizeof(double);
  MatrixView view;
  view.data = array.data();
  view.rows = array.shape(0);
  view.cols = array.shape(1);
  view.row_stride = array.strides(0) / kItem;
  view.col_stride = array.strides(1) / kItem;
  return view;
}

inline Eigen::MatrixXd dense_from(const Packed<double>& array) {
  using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  return Eigen::Map<const RowMajor>(array.data(), array.shape(0), array.shape(1));
}

inline std::vector<std::pair<int, int>> pairs_from(const Packed<int>& array) {
  const auto rows = array.unchecked<2>();
  std::vector<std::pair<int, int>> pairs;
  pairs.reserve(rows.shape(0));
  for (py::ssize_t k = 0; k < rows.shape(0); ++k) pairs.emplace_back(rows(k, 0), rows(k, 1));
  return pairs;
}

inline std::vector<int> rows_from(const Packed<int>& array) {
  return {array.data(), array.data() + array.size()};
}

inline Packed<double> to_python(const std::vector<double>& values) {
  return Packed<double>(static_cast<py::ssize_t>(values.size()), values.data());
}

}  // namespace graphl0::bindings
