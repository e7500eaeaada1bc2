function [numbers, texts] = encode(xs, depth)
  % A row of cells, a value for each chain, as a column of docs/protocol.md.
  [REAL, INTEGER, LOGICAL, TEXT, RECORD, LIST, OPAQUE, MIXED] = num2cell(1:8){:};
  if depth > 200
    error('gir:refusal', 'a value is nested more than 100 levels deep; hold it in a flatter form');
  end
  x = xs{1};
  n = numel(xs);
  if n > 1 && max(groups = groups_of(xs)) > 1
    [numbers, texts] = each(@(k) xs(groups == k), max(groups), depth);
    numbers = [MIXED; 1; max(groups); groups; numbers];
    texts = [{''}, texts];
    return;
  end
  dims = size(x)';
  attr_text = '';
  texts = {};
  numbers = [];
  if isstruct(x) && isscalar(x)
    kind = RECORD;
    keys = fieldnames(x);
    dims = numel(keys);
    items = reshape(struct2cell([xs{:}]), dims, n);
    [numbers, texts] = each(@(k) items(k, :), dims, depth);
    texts = [keys', texts];
  elseif is_text(x)
    [kind, dims, texts] = deal(TEXT, [], xs);
  elseif is_texts(x)
    [kind, attr_text] = deal(TEXT, 'cell');
    texts = reshape(cat(ndims(x) + 1, xs{:}), 1, []);
  elseif iscell(x) || isstruct(x)
    kind = LIST;
    if isstruct(x)
      attr_text = strjoin([{'struct'}, fieldnames(x)'], ' ');
      xs = cellfun(@num2cell, xs, 'UniformOutput', false);
    end
    items = reshape(cat(ndims(x) + 1, xs{:}), numel(x), n);
    [numbers, texts] = each(@(k) items(k, :), numel(x), depth);
    dims = dims(1 + isrow(x):end);
  elseif isnumeric(x) || islogical(x) || ischar(x)
    kind = REAL + isinteger(x) + 2 * islogical(x);
    if issparse(x)
      attr_text = 'sparse';
      xs = cellfun(@full, xs, 'UniformOutput', false);
    elseif ~isa(x, 'double') && ~islogical(x)
      attr_text = class(x);
    end
    numbers = double(cat(ndims(x) + 1, xs{:})(:));
    if iscomplex(x)
      [attr_text, dims, numbers] = deal(['complex ', attr_text], [2; dims], [real(numbers), imag(numbers)]'(:));
    elseif iscolumn(x)
      dims = dims(1:double(~isscalar(x)));
    end
  else
    [kind, dims, attr_text] = deal(OPAQUE, [], num2str(held(x)));
  end
  numbers = [kind; numel(dims); dims(:); numbers];
  texts = [{attr_text}, texts];
end

function [numbers, texts] = each(column, count, depth)
  numbers = texts = cell(1, count);
  for k = 1:count
    [numbers{k}, texts{k}] = encode(column(k), depth + 1);
  end
  numbers = vertcat(numbers{:});
  texts = [{}, texts{:}];
end

function yes = is_text(x)
  yes = ischar(x) && (isrow(x) || isequal(size(x), [0, 0])) && all(x ~= 0);
end

function yes = is_texts(x)
  yes = iscellstr(x) && ~isempty(x) && all(cellfun(@is_text, x(:)));
end

function groups = groups_of(xs)
  % Values in one group have one class, one size and the same fields.
  x = xs{1};
  groups = 1;
  same = all(cellfun('isclass', xs, class(x)) & cellfun('ndims', xs) == 2 & cellfun('isreal', xs) == isreal(x) ...
             & cellfun('size', xs, 1) == rows(x) & cellfun('size', xs, 2) == columns(x));
  if same && (isnumeric(x) || islogical(x)) && ~issparse([xs{:}])
    return;
  elseif same && isstruct(x) && isscalar(x)
    try
      [xs{:}];
      return;
    end
  end
  [~, ~, groups] = unique(cellfun(@likeness, xs, 'UniformOutput', false));
  groups = groups(:);
end

function key = likeness(x)
  key = [class(x), sprintf(' %d', size(x), issparse(x), iscomplex(x), is_texts(x))];
  if is_text(x)
    key = 'text';
  elseif isstruct(x)
    key = [key, sprintf(' %s', fieldnames(x){:})];
  elseif ~(isnumeric(x) || islogical(x) || ischar(x) || iscell(x))
    key = num2str(held(x));
  end
end
