// Open CASCADE as a yardstick: the parts of the program `peer`.
#pragma once

#include <TopoDS_Shape.hxx>

#include <string>
#include <vector>

// Writes the faces of a shape, already NURBS, as a patchmill model.
void export_model(const TopoDS_Shape &shape, const std::string &path);

// For each binary STL file, the greatest distance to it from some 100,000 points of the shape.
std::vector<double> measure_deviations(const TopoDS_Shape &shape, const std::vector<std::string> &meshes);
