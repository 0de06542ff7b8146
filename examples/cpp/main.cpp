// Loads an exported TorchScript step and checks it against its vectors, with no Python.
//
//     unzip vectors.npz -d vectors && check model.pt vectors

#include <torch/csrc/jit/serialization/import.h>

#include <ATen/ops/from_blob.h>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <sstream>

// Reads a little-endian float32 array in C order from a version 1 .npy file.
static at::Tensor read_npy(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  unsigned char start[10] = {};
  file.read(reinterpret_cast<char*>(start), sizeof start);
  std::string header(start[8] | start[9] << 8, ' ');
  file.read(header.data(), header.size());
  if (!file || header.find("<f4") == std::string::npos) throw std::runtime_error("not a float32 array: " + path.string());

  std::vector<int64_t> shape;
  std::istringstream sizes(header.substr(header.find('(') + 1));
  int64_t size = 0, count = 1;
  for (char comma; sizes >> size; sizes >> comma) {
    shape.push_back(size);
    count *= size;
  }
  std::vector<float> values(count);
  file.read(reinterpret_cast<char*>(values.data()), count * sizeof(float));
  return at::from_blob(values.data(), shape).clone();
}

static std::vector<at::Tensor> read_all(const std::filesystem::path& folder, const std::string& prefix) {
  std::vector<at::Tensor> arrays;
  for (std::filesystem::path path; exists(path = folder / (prefix + std::to_string(arrays.size()) + ".npy"));) {
    arrays.push_back(read_npy(path));
  }
  return arrays;
}

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: check MODEL.pt VECTOR_FOLDER\n";
    return 2;
  }
  c10::InferenceMode inference;
  auto model = torch::jit::load(argv[1]);
  const auto inputs = read_all(argv[2], "sequence_in_"), expected = read_all(argv[2], "sequence_out_");
  if (inputs.empty() || expected.empty()) {
    std::cerr << argv[2] << " does not hold the unpacked vectors.npz\n";
    return 2;
  }

  // As in an app: the other inputs are new at each step, and the state is the model's own last output.
  at::Tensor state = inputs.back()[0];
  bool matches = true;
  for (int64_t step = 0; step < inputs[0].size(0); ++step) {
    std::vector<c10::IValue> arguments;
    for (size_t i = 0; i + 1 < inputs.size(); ++i) arguments.emplace_back(inputs[i][step]);
    arguments.emplace_back(state);
    const auto outputs = model.forward(arguments).toTuple();
    const auto& found = outputs->elements();
    matches &= found.size() == expected.size();
    for (size_t i = 0; matches && i < found.size(); ++i) matches = found[i].toTensor().allclose(expected[i][step], 1e-4, 1e-4);
    state = found[found.size() - 1].toTensor();
  }
  std::cout << inputs[0].size(0) << (matches ? " steps match\n" : " steps do not match\n");
  return matches ? 0 : 1;
}
